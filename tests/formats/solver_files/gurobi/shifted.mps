NAME profit
OBJSENSE MAX
ROWS
 N  OBJ
 L  wood    
 L  labour  
 G  link    
 E  balance 
COLUMNS
    flow[New-York,1]  OBJ       2
    flow[New-York,1]  wood      1
    flow[New-York,1]  labour    1
    flow[New-York,1]  link      -1
    flow[New-York,1]  balance   1
    north-west  OBJ       3
    north-west  wood      1
    north-west  labour    4
    z         OBJ       -5
    z         wood      -1
    w         OBJ       -1
    w         link      1
    v         balance   1
RHS
    RHS1      OBJ       -7
    RHS1      wood      4
    RHS1      labour    9
    RHS1      link      -3
    RHS1      balance   1
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 UP BND1      z         8
 FR BND1      w       
 LO BND1      v         -5
 UP BND1      v         5
ENDATA
