*SENSE:Maximize
NAME          shop
ROWS
 N  OBJ
 E  wood
 L  _C1
 L  _C2
COLUMNS
    f         wood       1.000000000000e+00
    f         _C2        1.000000000000e+00
    f         OBJ        5.000000000000e-01
    MARK      'MARKER'                 'INTORG'
    gen       wood       4.000000000000e+00
    gen       _C1        4.000000000000e+00
    gen       OBJ        8.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    make_('a',_1)  wood       2.000000000000e+00
    make_('a',_1)  _C1        3.000000000000e+00
    make_('a',_1)  OBJ        5.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    n         OBJ        1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    on        _C1       -1.000000000000e+00
    on        OBJ       -1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
RHS
    RHS       wood       1.400000000000e+01
    RHS       _C1        1.100000000000e+01
    RHS       _C2        6.000000000000e+00
BOUNDS
 FR BND       f       
 LO BND       gen       -1.000000000000e+00
 UP BND       gen        2.000000000000e+00
 LO BND       make_('a',_1)   0.000000000000e+00
 MI BND       n       
 UP BND       n         -1.000000000000e+00
 BV BND       on      
ENDATA
