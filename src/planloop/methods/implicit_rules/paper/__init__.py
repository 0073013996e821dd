"""The method as published: predictions of the executed plan, and a price on straying from them."""
