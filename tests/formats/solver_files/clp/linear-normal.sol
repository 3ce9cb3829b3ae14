Optimal - objective value       10.333333
      0 x                            2.3333333                       0
      1 export_over_the_border       1.6666667                       0
      2 z                                    0              -4.6666667
      3 w                          -0.66666667                       0
      4 v                           -1.3333333                       0
