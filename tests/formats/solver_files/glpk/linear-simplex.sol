c Problem:    
c Rows:       4
c Columns:    5
c Non-zeros:  9
c Status:     OPTIMAL
c Objective:  profit = 10.33333333 (MAXimum)
c
s bas 4 5 f f 10.3333333333333
i 1 u 4 0.333333333333333
i 2 u 9 0.666666666666667
i 3 l -3 -1
i 4 s 1 -0
j 1 b 2.33333333333333 0
j 2 b 1.66666666666667 0
j 3 l 0 -4.66666666666667
j 4 b -0.666666666666667 0
j 5 b -1.33333333333333 0
e o f
