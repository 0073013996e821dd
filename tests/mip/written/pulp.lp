\* shop *\
Maximize
OBJ: 0.5 f + 8 gen + 5 make_('a',_1) + n - on
Subject To
_C1: 4 gen + 3 make_('a',_1) - on <= 11
_C2: f <= 6
wood: f + 4 gen + 2 make_('a',_1) = 14
Bounds
 f free
 -1 <= gen <= 2
 0 <= make_('a',_1)
 -inf <= n <= -1
Generals
gen
make_('a',_1)
Binaries
on
End
