# Solution for model shop
# Objective value = 28
make[a,1] 0
make[New-York,2] 3
gen 1
free-flow 2
end -1
unused 0
fx 1
Rghours[1] 0
