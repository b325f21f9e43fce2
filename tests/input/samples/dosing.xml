<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="dosing" name="A drug that is cleared, and topped up when it runs low">
    <listOfCompartments><compartment id="blood" size="5"/></listOfCompartments>
    <listOfSpecies><species id="drug" compartment="blood" initialAmount="10"/></listOfSpecies>
    <listOfParameters><parameter id="k" value="0.25"/><parameter id="low" constant="false"/></listOfParameters>
    <listOfRules>
      <assignmentRule variable="low">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><cn>5</cn><ci>blood</ci></apply></math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="clearance">
        <listOfReactants><speciesReference species="drug"/></listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>drug</ci><ci>blood</ci></apply></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="dose">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><lt/><ci>drug</ci><ci>low</ci></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="drug"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math></eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
