objective value:                     10.3333333333333
x                                    2.33333333333333 	(obj:2)
export_over_the_border               1.66666666666667 	(obj:3)
w                                  -0.666666666666667 	(obj:-1)
v                                   -1.33333333333333 	(obj:0)
