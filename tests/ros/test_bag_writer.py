"""What `rumbo simulate` writes as a bag, read by ROS's own library."""
import importlib
import os
import subprocess
import tempfile
import unittest

import rosbag


class BagWriter(unittest.TestCase):
    def test_rosbag_reads_each_message_as_its_installed_type_does(self):
        name = f"{self.enterContext(tempfile.TemporaryDirectory())}/drive.bag"
        subprocess.run([os.environ["RUMBO"], "simulate", "--site", "yard", "--duration", "8", "--out", name],
                       check=True, stdout=subprocess.DEVNULL)
        with rosbag.Bag(name) as bag:
            self.assertAlmostEqual(bag.get_message_count("/scan"), 10 * (bag.get_end_time() - bag.get_start_time()),
                                   delta=3)
            last = {topic: raw for topic, raw, _ in bag.read_messages(raw=True)}
        self.assertEqual(sorted(last), ["/fix_pose", "/ground_truth", "/imu", "/joint_states", "/scan", "/tf",
                                        "/tf_static"])
        for kind, data, md5, _, from_definition in last.values():
            package, _, message = kind.partition("/")
            installed = getattr(importlib.import_module(f"{package}.msg"), message)
            self.assertEqual((md5, from_definition._md5sum), (installed._md5sum,) * 2)
            self.assertEqual(str(installed().deserialize(data)), str(from_definition().deserialize(data)))
