\ A plant costs 100 to open, and then makes up to 10 units far more cheaply than they can be bought.
Minimize
 cost: made + 50 bought + 100 open
Subject To
 demand: made + bought = 5
 capacity: made - 10 open <= 0
Binaries
 open
End
