"""ROS 2: stands in for Nav2's file of this name, and takes its arguments."""
from __future__ import annotations

from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import LoadComposableNodes, Node, PushRosNamespace
from launch_ros.descriptions import ComposableNode, ParameterFile, ParameterValue
from launch_ros.substitutions import FindPackageShare
from nav2_common.launch import RewrittenYaml

ARGUMENTS: dict[str, tuple[Any, str]] = {
    "namespace": ("", "The robot's namespace"),
    "map": ("", "The map's YAML file, if params_file names none"),
    "use_sim_time": ("false", "Whether to use /clock"),
    "params_file": (PathJoinSubstitution([FindPackageShare("nav2_bringup"), "params", "nav2_params.yaml"]),
                    "Nav2's parameters"),
    "autostart": ("true", "Whether the lifecycle manager activates the nodes by itself"),
    "use_composition": ("false", "Whether the nodes are loaded into a container"),
    "container_name": ("nav2_container", "That container"),
    "use_respawn": ("false", "Whether a node that ends is started again"),
    "log_level": ("info", "The least level to log"),
    "server": ("", "HOST:PORT of Rumbo's server. With none here or in params_file, one is started for this robot"),
    "robot_id": ("", "The robot's name on the server. By default the host's name and the namespace"),
    "map_id": ("", "A map on the server, to use in place of uploading ROS's"),
    "publish_map": ("false", "Whether the node publishes that map, in place of Nav2's map server"),
}
TF_IN_NAMESPACE = [("/tf", "tf"), ("/tf_static", "tf_static")]


def _nodes(context: Any) -> list[Any]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    is_on = {name: value.lower() in ("true", "1") for name, value in given.items()}
    namespace = given["namespace"].strip("/")
    # A node's own section of the file outranks a parameter given beside it, so these are written into it.
    rewrites = {"use_sim_time": str(is_on["use_sim_time"]), **({"yaml_filename": given["map"]} if given["map"] else {})}
    in_file = ParameterFile(RewrittenYaml(source_file=given["params_file"], root_key=namespace,
                                          param_rewrites=rewrites, convert_types=True), allow_substs=True)
    clock = {"use_sim_time": is_on["use_sim_time"]}
    log_level = ["--ros-args", "--log-level", given["log_level"]]
    respawn = {"respawn": is_on["use_respawn"], "respawn_delay": 2.0}

    own: dict[str, Any] = {name: ParameterValue(given[name], value_type=str)
                           for name in ("server", "robot_id", "map_id") if given[name]}
    nodes = [("rumbo_ros", "amcl", "rumbo_ros::Amcl", own)]
    if is_on["publish_map"]:
        own["publish_map"] = True
    else:
        nodes.insert(0, ("nav2_map_server", "map_server", "nav2_map_server::MapServer",
                         {"yaml_filename": given["map"]} if given["map"] else {}))
    managed = [(program, plugin, {"package": package, "name": program, "remappings": TF_IN_NAMESPACE,
                                  "parameters": [in_file, {**clock, **parameters}]})
               for package, program, plugin, parameters in nodes]
    manager = {"package": "nav2_lifecycle_manager", "name": "lifecycle_manager_localization", "parameters": [
        in_file, {**clock, "autostart": is_on["autostart"], "node_names": [program for program, _, _ in managed]}]}
    if is_on["use_composition"]:
        actions = [LoadComposableNodes(
            target_container=f"{'/' + namespace if namespace else ''}/{given['container_name']}",
            composable_node_descriptions=[
                *(ComposableNode(plugin=plugin, **node) for _, plugin, node in managed),
                ComposableNode(plugin="nav2_lifecycle_manager::LifecycleManager", **manager)])]
    else:
        actions = [Node(executable=program, output="screen", arguments=log_level, **node, **respawn)
                   for program, _, node in managed]
        actions.append(Node(executable="lifecycle_manager", output="screen", arguments=log_level, **manager))

    # Nav2's bringup has pushed the namespace by now. Launched alone, this file must.
    if namespace and context.launch_configurations.get("ros_namespace", "/") == "/":
        return [GroupAction([PushRosNamespace(namespace), *actions])]
    return actions


def generate_launch_description() -> Any:
    arguments = [DeclareLaunchArgument(name, default_value=default, description=description)
                 for name, (default, description) in ARGUMENTS.items()]
    return LaunchDescription([*arguments, OpaqueFunction(function=_nodes)])
