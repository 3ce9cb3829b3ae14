Model status
Optimal

# Primal solution values
Feasible
Objective 11500
# Columns 4
coal 200
gas 150
peaker 0
line 100
# Rows 3
north 100
south 250
system 350

# Dual solution values
Feasible
# Columns 4
coal 0
gas 0
peaker 30
line -30
# Rows 3
north 20
south 50
system 0

# Basis
HiGHS_basis_file v2
Valid
# Columns 4
coal 1
gas 1
peaker 0
line 2
# Rows 3
north 2
south 2
system 1
