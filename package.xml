<?xml version="1.0"?>
<package format="3">
  <name>firepatrol</name>
  <version>0.1.0</version>
  <description>Plan and fly forest-fire patrols for PX4 drones, from a risk map to a replayed flight.</description>
  <maintainer email="firepatrol@example.invalid">firepatrol maintainers</maintainer>
  <license file="LICENSE">Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>action_msgs</depend>
  <depend>std_msgs</depend>

  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
