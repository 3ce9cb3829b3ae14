\ SCIP STATISTICS
\   Problem name     : linear
\   Variables        : 5 (0 binary, 0 integer, 0 implicit integer, 5 continuous)
\   Constraints      : 4
Maximize
 Obj: +2 x +3 export_over_the_border -5 z -1 w
Subject to
 wood: +1 x +1 export_over_the_border -1 z <= +4
 labour: +1 x +4 export_over_the_border <= +9
 link: +1 w -1 x >= -3
 balance: +1 v +1 x = +1
Bounds
 0 <= z <= 8
 w free
 -5 <= v <= 5
End
