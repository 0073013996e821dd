"""An optimization proxy: predict a MIP's integer decisions, and repair them into a plan.

After Ojha, Chen, Zhang, Khir, Erera and Van Hentenryck, "Optimization-based Learning for Outbound
Load Planning in Parcel Delivery Service Networks". A network f learns from long solves of past
periods, and

    plan = repair(round(f(the period's data)))

`paper/` does just that for `loadplan`. The default variants use the prediction as the warm start
of a search: `terminal/` for `loadplan`, and `own_model/` for a user's Pyomo model.
"""
