<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header
   problemName="quadratic"
   objectiveValue="-11.000000011021775"
   solutionTypeValue="2"
   solutionTypeString="nonbasic"
   solutionStatusValue="1"
   solutionStatusString="optimal"
   solutionMethodString="barrier"
   primalFeasible="1"
   dualFeasible="1"
   barrierIterations="11"
   writeLevel="1"/>
 <quality
   barEpComp="1e-08"
   maxPrimalInfeas="0"
   maxPrimalResidual="0"
   maxX="1.0000143740424488"
   maxSlack="0"
   barQCPEpComp="9.9999999999999995e-08"
   maxQCPrimalResidual="2.2204460492503131e-16"
   maxQCSlackInfeas="1.1564093682636667e-08"
   maxQCSlack="1.1564093682636667e-08"/>
 <quadraticConstraints>
  <constraint name="disc" index="0" slack="-1.1564093682636667e-08"/>
 </quadraticConstraints>
 <variables>
  <variable name="flow[1]" index="0" value="0.99998922231722376" reducedCost="3.0712677500138218e-09"/>
  <variable name="y" index="1" value="1.0000143740424488" reducedCost="-1.2405564329231307e-09"/>
 </variables>
</CPLEXSolution>
