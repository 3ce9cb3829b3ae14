\ Model cost
\ LP format - for model browsing. Use MPS format to capture full model detail.
Minimize
  - 7 flow[New-York,1] - 8 north-west + [ 2 flow[New-York,1] ^2
   + 2 flow[New-York,1] * north-west + 4 north-west ^2 ] / 2 
Subject To
 disc: flow[New-York,1] + [ flow[New-York,1] ^2
   + flow[New-York,1] * north-west + north-west ^2 ] <= 4
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 -infinity <= north-west <= 4
End
