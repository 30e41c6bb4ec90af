<!-- ROS 1: Rumbo as the node "amcl". With no server named, it starts one for this robot. -->
<launch>
  <arg name="server" default="" />
  <arg name="robot_id" default="" />
  <arg name="use_map_topic" default="false" />

  <node pkg="rumbo_ros" type="amcl" name="amcl" output="screen">
    <param name="server" type="str" value="$(arg server)" />
    <param name="robot_id" type="str" value="$(arg robot_id)" />
    <param name="use_map_topic" value="$(arg use_map_topic)" />
  </node>
</launch>
