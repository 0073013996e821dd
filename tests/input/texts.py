"""Three customers in each benchmark format."""

VRPLIB = """\
NAME : Zoë
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 2500
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4.25
4 -3 0
DEMAND_SECTION
1 0
2 1250.5
3 5
4 2000
DEPOT_SECTION
1
-1
EOF
"""
WEIGHTS = """\
NAME : Zoë
DIMENSION : 4
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : LOWER_ROW
CAPACITY : 10
EDGE_WEIGHT_SECTION
3
5 4.25
3 6 7
DEMAND_SECTION
1 0
2 4
3 5
4 3
EOF
"""
SOLOMON = """\
Zoë

VEHICLE
NUMBER     CAPACITY
  2         2500

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0      0       0       0     1236      0
    1      3      0    1250.5     0      100     10
    2      3      4.25    5      20      200     10
    3     -3      0    2000       0      300     10
"""
GVRP = """\
NAME : Zoë
DIMENSION : 4
VEHICLES : 2
GVRP_SETS : 2
CAPACITY : 2500
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4.25
4 -3 0
GVRP_SET_SECTION
1 2 3 -1
2 4 -1
DEMAND_SECTION
1 1250.5
2 2000
EOF
"""
KHEBBACHE = """\
Instance: Zoë
Class:  2
    3 --- number of customers (no depot)
    1 --- number of vehicles
    3 --- number of items
Capacity - height - width of vehicles
    2500     6     4
Node - x - y - demand - ready time - due time
    0.0    0    0       0     0   1236
    1.0    3    0    1250.5   0    100
    2.0    3    4.25    5    20    200
    3.0   -3    0    2000     0    300
Node - number of items - h - w for each item
    0.0   0
    1.0   2    6    1    2    3
    2.0   1    4    3
    3.0   0
"""
SOLOMON_ITEMS = """\
0,0,0,0,0,0,1236,0,0,0,0
1,3,0,10,1250.5,0,100,4,5,2,3
2,3,4.25,10,5,20,200,6,2,0,0
3,-3,0,10,2000,0,300,1,1,0,0
"""
