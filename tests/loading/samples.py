"""Two 3-4-5 triangles at the depot, with loads that can be checked by hand."""

IORI = """\
Instance: four
Class:  2
    4 --- number of customers (no depot)
    3 --- number of vehicles
   99 --- number of items
Capacity - height - width of vehicles
    10     6     4
Node - x - y - demand
    0    0.0    0.0    0.0
    1    3.0    0.0    4.0
    2    3.0    4.0    5.0
    3   -3.0    0.0    3.0
    4   -3.0   -4.0    7.0
Node - number of items - h - w for each item
    0   0
    1   2    6    1    2    3
    2   1    4    3
    3   1    5    2
    4   0
"""
PLAN = {
    "routes": [[1, 2], [4, 3]],
    "placements": [
        {"customer": 1, "item": 0, "x": 0, "y": 0},
        {"customer": 1, "item": 1, "x": 1, "y": 0},
        {"customer": 2, "item": 0, "x": 1, "y": 2},
        {"customer": 3, "item": 0, "x": 0, "y": 0},
    ],
}
"""The first floor is full."""

CUSTOMERS = """\
id,x,y,earliest,latest
depot,0,0,08:00,12:00
007,3,0,08:30,09:00
NA,3,4,,
=1+1,-3,0,,
<b>é,-3,-4,,
"""
ITEMS = """\
customer,width,length,quantity,weight
7,1.2,0.8,2,2
NA,2.4,2.2,1,5
=1+1,0.6,0.4,1,0.1
<b>é,1.2,1,1,7
=1+1,0.4,0.6,1,0.2
"""
