NAME cost
ROWS
 N  OBJ
 L  disc    
COLUMNS
    flow[New-York,1]  OBJ       -7
    flow[New-York,1]  disc      1
    north-west  OBJ       -8
RHS
    RHS1      disc      4
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 MI BND1      north-west
 UP BND1      north-west  4
QUADOBJ
    flow[New-York,1]  flow[New-York,1]  2
    flow[New-York,1]  north-west  1
    north-west  north-west  4
QCMATRIX   disc    
    flow[New-York,1]  flow[New-York,1]  1
    flow[New-York,1]  north-west  0.5
    north-west  flow[New-York,1]  0.5
    north-west  north-west  1
ENDATA
