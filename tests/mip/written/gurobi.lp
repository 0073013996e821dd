\ Model shop
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  5 make[a,1] + 8 make[New-York,2] - gen + 0.5 free-flow + end + 0 unused
   - fx + 6 Constant
Subject To
 wood: 2 make[a,1] + 4 make[New-York,2] + free-flow = 14
 hours[1]: 3 make[a,1] + 4 make[New-York,2] - gen + Rghours[1] = 11
 R2: free-flow <= 6
 empty: <= 1
Lazy Constraints
 lazy: make[a,1] - make[New-York,2] <= 1
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 make[a,1] >= -1
 make[New-York,2] >= -1
 free-flow free
 -infinity <= end <= -1
 fx = 1
 Rghours[1] <= 9
 Constant = 1
Binaries
 gen fx
Generals
 make[a,1] make[New-York,2] unused
End
