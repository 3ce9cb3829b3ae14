\ENCODING=ISO-8859-1
\Problem name: quadratic

Minimize
 cost: - 7 flow(1)#0 - 8 y#1 + [ 2 flow(1)#0 ^2 + 2 flow(1)#0 * y#1 + 4 y#1 ^2
       ] / 2
Subject To
 disc: flow(1)#0 + [ flow(1)#0 ^2 + flow(1)#0 * y#1 + y#1 ^2 ] <= 4
Bounds
 -Inf <= y#1 <= 4
End
