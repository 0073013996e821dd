NAME shop
OBJSENSE MAX
ROWS
 N  OBJ
 E  wood    
 E  hours[1]
 L  R2      
 L  empty   
LAZYCONS
 L  lazy    
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    make[a,1]  OBJ       5
    make[a,1]  wood      2
    make[a,1]  hours[1]  3
    make[a,1]  lazy      1
    make[New-York,2]  OBJ       8
    make[New-York,2]  wood      4
    make[New-York,2]  hours[1]  4
    make[New-York,2]  lazy      -1
    gen       OBJ       -1
    gen       hours[1]  -1
    MARKER    'MARKER'                 'INTEND'
    free-flow  OBJ       0.5
    free-flow  wood      1
    free-flow  R2        1
    end       OBJ       1
    MARKER    'MARKER'                 'INTORG'
    unused    OBJ       0
    fx        OBJ       -1
    MARKER    'MARKER'                 'INTEND'
    Rghours[1]  hours[1]  1
RHS
    RHS1      OBJ       -6
    RHS1      wood      14
    RHS1      hours[1]  11
    RHS1      R2        6
    RHS1      lazy      1
    RHS1      empty     1
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 LI BND1      make[a,1]  -1
 LI BND1      make[New-York,2]  -1
 BV BND1      gen     
 FR BND1      free-flow
 MI BND1      end     
 UP BND1      end       -1
 LI BND1      unused    0
 FX BND1      fx        1
 BV BND1      fx      
 UP BND1      Rghours[1]  9
ENDATA
