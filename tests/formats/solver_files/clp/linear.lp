Maximize
 profit: 2 x + 3 export_over_the_border - 5 z - w
Subject To
 wood: x + export_over_the_border - z <= 4
 labour: x + 4 export_over_the_border <= 9
 link: w - x >= -3
 balance: v + x = 1
Bounds
 w free
 -5 <= v <= 5
 z <= 8
End
