<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Quay"><coordinates><x>10.25</x><y>53.5</y></coordinates></node>
   <node id="Mill"><coordinates><x>10.5</x><y>53.75</y></coordinates></node>
   <node id="Fort"><coordinates><x>10.75</x><y>53.5</y></coordinates></node>
  </nodes>
  <links>
   <link id="QM"><source>Quay</source><target>Mill</target>
    <preInstalledModule><capacity>30.0</capacity><cost>0.0</cost></preInstalledModule>
    <additionalModules><addModule><capacity>100.0</capacity><cost>5.0</cost></addModule></additionalModules>
   </link>
   <link id="MF"><source>Mill</source><target>Fort</target>
    <additionalModules>
     <addModule><capacity>10.0</capacity><cost>1.0</cost></addModule>
     <addModule><capacity>40.0</capacity><cost>3.0</cost></addModule>
     <addModule><capacity>20.0</capacity><cost>90.0</cost></addModule>
    </additionalModules>
   </link>
   <link id="MF2"><source>Mill</source><target>Fort</target>
    <additionalModules><addModule><capacity>10.0</capacity><cost>1.0</cost></addModule></additionalModules>
   </link>
  </links>
 </networkStructure>
 <demands>
  <demand id="gold"><source>Quay</source><target>Fort</target><demandValue> 7.5 </demandValue><maxPathLength>2</maxPathLength></demand>
  <demand id="bulk"><source>Quay</source><target>Fort</target><demandValue>12.0</demandValue></demand>
  <demand id="idle"><source>Fort</source><target>Mill</target><demandValue>0.0</demandValue></demand>
 </demands>
</network>
