# Solution for model cost
# Objective value = -1.0999999851156367e+01
flow[New-York,1] 9.9993281801085820e-01
north-west 1.00008955880716
