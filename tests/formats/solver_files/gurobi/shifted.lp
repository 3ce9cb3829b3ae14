\ Model profit
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  2 flow[New-York,1] + 3 north-west - 5 z - w + 7 Constant
Subject To
 wood: flow[New-York,1] + north-west - z <= 4
 labour: flow[New-York,1] + 4 north-west <= 9
 link: - flow[New-York,1] + w >= -3
 balance: flow[New-York,1] + v = 1
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 z <= 8
 w free
 -5 <= v <= 5
 Constant = 1
End
