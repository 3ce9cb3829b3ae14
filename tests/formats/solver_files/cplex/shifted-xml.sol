<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header
   problemName="shifted"
   objectiveValue="17.333333333333332"
   solutionTypeValue="1"
   solutionTypeString="basic"
   solutionStatusValue="1"
   solutionStatusString="optimal"
   solutionMethodString="dual"
   primalFeasible="1"
   dualFeasible="1"
   simplexIterations="2"
   writeLevel="1"/>
 <quality
   epRHS="9.9999999999999995e-07"
   epOpt="9.9999999999999995e-07"
   maxPrimalInfeas="0"
   maxDualInfeas="0"
   maxPrimalResidual="2.2204460492503131e-16"
   maxDualResidual="1.6653345369377348e-16"
   maxX="2.333333333333333"
   maxPi="1"
   maxSlack="0"
   maxRedCost="4.666666666666667"
   kappa="8.3333333333333321"/>
 <linearConstraints>
  <constraint name="wood" index="0" status="UL" slack="0" dual="0.33333333333333331"/>
  <constraint name="labour" index="1" status="LL" slack="0" dual="0.66666666666666663"/>
  <constraint name="link" index="2" status="LL" slack="0" dual="-1"/>
  <constraint name="balance" index="3" status="LL" slack="0" dual="0"/>
 </linearConstraints>
 <variables>
  <variable name="flow[1]" index="0" status="BS" value="2.333333333333333" reducedCost="0"/>
  <variable name="export_over_the_border" index="1" status="BS" value="1.6666666666666667" reducedCost="0"/>
  <variable name="z" index="2" status="LL" value="0" reducedCost="-4.666666666666667"/>
  <variable name="w" index="3" status="BS" value="-0.66666666666666696" reducedCost="0"/>
  <variable name="v" index="4" status="BS" value="-1.333333333333333" reducedCost="0"/>
 </variables>
</CPLEXSolution>
