<?xml version="1.0" encoding="utf-8"?>
<testsuites>
  <testsuite name="wayfix hil" tests="1" failures="0" errors="0" time="6.386">
    <properties>
      <property name="board" value="an emulated board" />
      <property name="solutions compared" value="400" />
      <property name="largest difference" value="9.31e-06 mm, of 1 allowed" />
      <property name="time per epoch" value="4.9 ms, sensors included" />
      <property name="load" value="2.5% of real time" />
      <property name="least free heap" value="142074 kB" />
      <property name="most live heap" value="278 kB, code included" />
    </properties>
    <testcase classname="wayfix.hil" name="/work/shared/data/tokyo-drive/rover.obs /work/shared/data/tokyo-drive/brdc.nav /work/shared/data/tokyo-drive/imu.csv /work/shared/data/tokyo-drive/wheel.csv /work/shared/data/tokyo-drive/rig.toml" time="6.386" />
  </testsuite>
</testsuites>
