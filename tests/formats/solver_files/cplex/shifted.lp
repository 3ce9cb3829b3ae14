\ENCODING=ISO-8859-1
\Problem name: shifted

Maximize
 profit: 2 flow(1)#0 + 3 _export_over_the_border#1 - 5 z#2 - w#3 + 7
Subject To
 wood:    flow(1)#0 + _export_over_the_border#1 - z#2 - Rgwood  = 4
 labour:  flow(1)#0 + 4 _export_over_the_border#1 <= 9
 link:    - flow(1)#0 + w#3 >= -3
 balance: flow(1)#0 + v#4  = 1
Bounds
 0 <= z#2 <= 8
      w#3 Free
-5 <= v#4 <= 5
-3 <= Rgwood <= 0
End
