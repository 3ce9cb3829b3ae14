Minimize
 cost: - 7 x - 8 y + [ 2 x^2 + 2 x * y + 4 y^2 ] / 2
Subject To
 disc: x + [ x^2 + x * y + y^2 ] <= 4
Bounds
 -inf <= y <= 4
End
