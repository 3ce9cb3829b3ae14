Optimal - objective value       10.333333
      0 wood                                 4              0.33333333
      1 labour                               9              0.66666667
      2 link                                -3                      -1
      3 balance                              1                      -0
      0 x                            2.3333333                       0
      1 export_over_the_border       1.6666667                       0
      2 z                                    0              -4.6666667
      3 w                          -0.66666667                       0
      4 v                           -1.3333333                       0
