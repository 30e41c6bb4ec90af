"""ROS 1's real messages, which are an independent check of how Rumbo reads and writes them."""
import array

import rospy
from drive import Pose2, quaternion
from geometry_msgs.msg import Point, Pose, PoseWithCovarianceStamped, Quaternion, Transform, TransformStamped, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage


def header(stamp_ns, frame):
    return Header(stamp=rospy.Time(0, stamp_ns), frame_id=frame)


def tf(stamp_ns, parent, child, pose=Pose2(), rotation=None, height_m=0):
    transform = Transform(Vector3(pose.x, pose.y, height_m), Quaternion(*rotation or quaternion(pose.yaw)))
    return TFMessage([TransformStamped(header(stamp_ns, parent), child, transform)])


def pose_message(pose):
    return Pose(Point(pose.x, pose.y, 0), Quaternion(*quaternion(pose.yaw)))


def initial_pose(pose, stamp_ns=0, frame="map", variances=(0, 0)):
    message = PoseWithCovarianceStamped(header=header(stamp_ns, frame))
    message.pose.pose = pose_message(pose)
    message.pose.covariance[0] = message.pose.covariance[7] = variances[0]
    message.pose.covariance[35] = variances[1]
    return message


def grid(drive, frame=Pose2()):
    info = MapMetaData(resolution=drive.resolution_m, width=drive.width, height=drive.height,
                       origin=pose_message(frame @ drive.origin))
    return OccupancyGrid(header(0, "map"), info, array.array("b", drive.occupancy))
