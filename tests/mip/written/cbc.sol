Optimal - objective value 22.00000000
      0 f                           4                     0.5
      1 gen                         2                       8
      2 make_('a',_1)               1                       5
      3 n                          -1                       1
      4 on                          0                      -1
