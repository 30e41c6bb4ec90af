"""The node in the place of slam_toolbox. `./run ros2-test` runs this."""
import importlib.util
import subprocess
import unittest

import yaml
from drive import Pose2, eventually
from geometry_msgs.msg import PoseWithCovarianceStamped
from launched import Launched
from nav2_msgs.srv import SaveMap
from nav_msgs.msg import MapMetaData
from nav_msgs.srv import GetMap
from player import LATCHED
from std_msgs.msg import String

# Of the kinds that a user's file has.
PARAMETERS = {"solver_plugin": "solver_plugins::CeresSolver", "base_frame": "base_footprint", "scan_topic": "/scan",
              "mode": "mapping", "map_update_interval": 1.0, "resolution": 0.04, "max_laser_range": 20.0,
              "stack_size_to_use": 40000000, "do_loop_closing": True, "transform_publish_period": 0.02}


class Slam(Launched):
    def launch_slam(self, **parameters):
        (self.folder / "slam.yaml").write_text(
            yaml.safe_dump({"slam_toolbox": {"ros__parameters": {**PARAMETERS, **parameters}}}))
        return self.launch(f"slam_params_file:={self.folder}/slam.yaml", file="online_async_launch.py")

    def map_for(self, player, seconds):
        eventually(lambda: player.placed)
        player.go()
        eventually(lambda: player.time_s > seconds, 2 * seconds)

    def test_it_maps_a_drive_that_map_saver_saves_and_the_robot_then_localizes_on(self):
        launch = self.launch_slam()
        player = self.player()
        poses, descriptions = [], []
        player.node.create_subscription(PoseWithCovarianceStamped, "pose", poses.append, 10)
        player.node.create_subscription(MapMetaData, "map_metadata", descriptions.append, LATCHED)
        self.map_for(player, 60)
        frame = self.drive.start.inverse()
        self.assertLess(player.worst_error(frame=frame), 0.25)
        maps = player.heard["map"]
        self.assertGreater(maps[-1].data.count(0), 1.5 * maps[0].data.count(0))
        self.assertAlmostEqual(descriptions[-1].resolution, 0.04)
        self.assertGreater(poses[-1].pose.covariance[0], 0)
        self.assertEqual(player.call(GetMap, "slam_toolbox/dynamic_map").map.header.frame_id, "map")
        subprocess.run(["ros2", "run", "nav2_map_server", "map_saver_cli", "-f", f"{self.folder}/saved", "--free",
                        "0.196", "--ros-args", "-p", "save_map_timeout:=20.0"], check=True, capture_output=True)
        self.stop(launch)
        player.close()

        self.launch(f"map:={self.folder}/saved.yaml")
        player = self.player()
        self.await_log("Managed nodes are active")
        self.place(player, Pose2())
        self.drives_well(player, 10, frame, within_m=0.1)

    def test_nav2s_bringup_starts_it_with_slam(self):
        self.launch("slam:=True", "use_sim_time:=False", file="bringup_launch.py")
        player = self.player()
        self.await_log("Managed nodes are active")
        self.map_for(player, 8)
        self.assertTrue(player.call(SaveMap, "map_saver/save_map", map_topic="map", map_url=f"{self.folder}/saved",
                                    image_format="pgm", free_thresh=0.196, occupied_thresh=0.65).result)

    @unittest.skipUnless(importlib.util.find_spec("slam_toolbox"), "the services' types are slam_toolbox's")
    def test_it_pauses_saves_resets_and_goes_on_from_the_saved_map(self):
        from slam_toolbox import srv
        launch = self.launch_slam()
        player = self.player()
        self.map_for(player, 20)
        for text in ("mapping is paused", "mapping goes on"):
            self.assertTrue(player.call(srv.Pause, "slam_toolbox/pause_new_measurements").status)
            self.await_log(text)
        for name, result in (("absent/saved", 255), ("saved", 0)):
            self.assertEqual(player.call(srv.SaveMap, "slam_toolbox/save_map",
                                         name=String(data=f"{self.folder}/{name}")).result, result)
        if hasattr(srv, "Reset"):
            floor = player.heard["map"][-1].data.count(0)
            player.call(srv.Reset, "slam_toolbox/reset")
            eventually(lambda: player.heard["map"][-1].data.count(0) < 0.8 * floor)
        for mode in ("mapping", "localization"):
            self.stop(launch)
            player.close()
            launch = self.launch_slam(mode=mode, map_file_name=f"{self.folder}/saved", map_start_pose=[0.0, 0.0, 0.0])
            player = self.player()
            self.map_for(player, 10)
            self.assertLess(player.worst_error(frame=self.drive.start.inverse()), 0.15)
            self.assertEqual(player.status, "TRACKING" if mode == "localization" else "DEAD_RECKONING")
