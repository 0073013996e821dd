"""A parcel terminal's outbound trailers, and the volume that each lane carries."""
