"""Outbound load planning: a parcel terminal's trailers, and the volume that each lane carries.

A commodity is the parcels of one destination and service class. It has a primary lane, and may have
alternate lanes, which cost extra to divert to. A slot is one type of trailer on one lane.
"""
