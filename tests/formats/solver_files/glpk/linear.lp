\* Problem: Unknown *\

Maximize
 profit: + 2 x + 3 export_over_the_border - 5 z - w

Subject To
 wood: + x + export_over_the_border - z <= 4
 labour: + x + 4 export_over_the_border <= 9
 link: - x + w >= -3
 balance: + x + v = 1

Bounds
 0 <= z <= 8
 w free
 -5 <= v <= 5

End
