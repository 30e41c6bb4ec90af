"""The node under Nav2's lifecycle manager, with Nav2's stock parameters. `./run ros2-test` runs this."""
import os
import re
import signal
import subprocess
import time

from drive import Pose2, distance, eventually
from launched import NEAR_M, Launched
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.srv import ManageLifecycleNodes
from player import Player, initial_pose
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Empty


class Nav2(Launched):
    def test_the_navigators_repeated_pose_is_wrong_and_the_node_then_respawns(self):
        self.launch(self.map, "use_respawn:=true")
        player = self.player()
        self.await_log("Managed nodes are active")
        player.go()
        while player.time_s < 5 or player.status != "TRACKING":
            self.assertLess(player.time_s, 40)
            player.give_pose(initial_pose(Pose2()))
            time.sleep(1)
        self.drives_well(player)
        self.assertLess(player.worst_error(), NEAR_M)
        self.assertTrue(0 < player.heard["localization_bound"][-1].vector.x < 0.75)

        os.kill(int(re.search(r"\[amcl-\d\]: process started with pid \[(\d+)", self.log())[1]), signal.SIGKILL)
        self.await_log("Managed nodes are active", 2)
        count = len(player.placed)
        eventually(lambda: len(player.placed) > count)
        self.drives_well(player)

    def test_parameters_services_and_transitions(self):
        launch = self.launch(self.map, use_map_topic=False)
        player = self.player()
        self.await_log("Managed nodes are active")
        self.place(player)

        def change(name, value):
            parameter = Parameter(name, value=value).to_parameter_msg()
            return player.call(SetParameters, "amcl/set_parameters", parameters=[parameter]).results[0]

        def is_publishing():
            time.sleep(0.3)
            count = len(player.placed)
            time.sleep(0.5)
            return len(player.placed) > count

        self.assertTrue(change("tf_broadcast", False).successful)
        eventually(lambda: not is_publishing())
        self.assertTrue(change("tf_broadcast", True).successful and change("max_particles", 9).successful)
        self.assertIn("cannot change", change("robot_id", "other").reason)
        self.assertTrue(change("scan_topic", "absent").successful)
        eventually(lambda: not is_publishing())
        change("scan_topic", "scan")
        eventually(is_publishing)

        # One that is invalid in this state is refused, and no more.
        invalid = Transition(id=Transition.TRANSITION_CONFIGURE)
        self.assertFalse(player.call(ChangeState, "amcl/change_state", transition=invalid).success)
        for command in (ManageLifecycleNodes.Request.RESET, ManageLifecycleNodes.Request.STARTUP):
            self.assertTrue(player.call(ManageLifecycleNodes, "lifecycle_manager_localization/manage_nodes",
                                        command=command).success)
        eventually(is_publishing)
        self.assertLess(player.worst_error(), NEAR_M)

        player.call(Empty, "reinitialize_global_localization")
        eventually(lambda: player.status == "SEARCHING")
        self.drives_well(player)
        entries = player.heard["/diagnostics"]
        self.assertIn("bound_m", [value.key for message in entries for entry in message.status
                                  for value in entry.values if entry.name == "amcl: pose"])
        os.killpg(launch.pid, signal.SIGINT)
        launch.wait()
        self.assertNotIn("process has died", self.log())
        for pid in re.findall(r"as process (\d+)", self.log()):
            self.assertRaises(ProcessLookupError, os.kill, int(pid), 0)

    def test_an_odometry_topic_that_differs_from_tf_and_a_lidar_with_echoes(self):
        self.launch(self.map, odom_topic="wheels")
        player = self.player(tf_from_wheels=Pose2(0.5, -0.3, 0.75), has_echoes=True)
        self.await_log("Managed nodes are active")
        self.place(player)
        self.drives_well(player, 8)

    def test_a_robot_that_stands_where_two_places_fit_shows_both(self):
        image = (self.site / "map.pgm").read_bytes()[-self.drive.width * self.drive.height:]
        (self.folder / "map.pgm").write_bytes(b"P5 %d %d 255\n" % (self.drive.width, 2 * self.drive.height) + 2 * image)
        (self.folder / "map.yaml").write_text((self.site / "map.yaml").read_text())
        self.launch(f"map:={self.folder}/map.yaml")
        player = self.player()
        self.await_log("places fit its scans, which are shown on particle_cloud")
        particles = eventually(lambda: player.heard["particle_cloud"])[-1].particles
        self.assertAlmostEqual(sum(each.weight for each in particles), 1)
        for twin in (self.drive.start, Pose2(0, self.drive.height * self.drive.resolution_m) @ self.drive.start):
            self.assertLess(min(distance(each.pose.position, twin) for each in particles), 0.1)
        self.assertEqual(player.placed, [])

    def test_two_robots_follow_a_map_on_one_server_and_one_publishes_it(self):
        self.start(os.environ["RUMBO_SERVER"], "--listen", "127.0.0.1:50051", "--http", "", "--store", "memory")
        self.await_log("serving gRPC")

        def put(map_yaml):
            subprocess.run([os.environ["RUMBO"], "maps", "put", "site", "--map", map_yaml], check=True,
                           capture_output=True)

        put(self.site / "map.yaml")
        fleet = ("server:=127.0.0.1:50051", "map_id:=site")
        self.launch("namespace:=one", self.map, *fleet)
        self.launch("namespace:=two", "publish_map:=true", *fleet)
        one, two = self.player("one"), self.player("two")
        self.await_log("Managed nodes are active", 2)
        for player in (one, two):
            self.place(player)
        two.go()
        self.drives_well(one, 2)
        self.assertEqual(two.heard["map"][0].data, one.heard["map"][0].data)

        moved = re.sub(r"origin: \[(.*?),", lambda match: f"origin: [{float(match[1]) + 100},",
                       (self.site / "map.yaml").read_text())
        (self.site / "moved.yaml").write_text(moved)
        put(self.site / "moved.yaml")
        eventually(lambda: len(two.heard["map"]) == 2)
        self.drives_well(two, frame=Pose2(100))
        self.assertLess(one.worst_error(), NEAR_M)  # Its own map is as it was.
        self.await_log("the map is now version 2", 2)

    def test_nav2s_bringup_starts_it_as_a_component_and_as_a_process(self):
        for use_composition in ("True", "False"):
            with self.subTest(use_composition):
                launch = self.launch(self.map, f"use_composition:={use_composition}", file="bringup_launch.py")
                player = Player(self.drive)
                try:
                    self.place(player)
                    self.drives_well(player, 2)
                finally:
                    player.close()
                    self.stop(launch)

    def test_its_own_launch_file_loads_it_into_a_container(self):
        self.start("ros2", "run", "rclcpp_components", "component_container_isolated", "--ros-args", "-r",
                   "__node:=nav2_container")
        self.launch(self.map, "use_composition:=true")
        player = self.player()
        self.place(player)
        self.drives_well(player, 2)

    def test_with_autostart_node_it_needs_no_manager(self):
        self.start("ros2", "run", "rumbo_ros", "amcl", "--ros-args", "-p", "autostart_node:=true")
        player = self.player()
        eventually(lambda: player.call(GetState, "amcl/get_state").current_state.label == "active")
        self.await_log('no map has come on "map"')
