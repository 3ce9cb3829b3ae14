\ One hour of dispatch at two buses. Power is in MW, and costs are per MWh.
Minimize
 cost: 20 coal + 50 gas + 80 peaker
Subject To
 north: coal - line = 100
 south: gas + peaker + line = 250
 system: coal + gas + peaker = 350
Bounds
 coal <= 400
 gas <= 150
 peaker <= 100
 -100 <= line <= 100
End
