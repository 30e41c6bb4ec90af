"""For colcon and pip. catkin uses CMakeLists.txt."""
from setuptools import setup

NAME = "rumbo_ros"

setup(
    name=NAME,
    version="0.2.0",
    description="Rumbo in place of AMCL, for ROS 2 and ROS 1",
    python_requires=">=3.8",
    # The SDK is not named here: pip would look for that name on a public index, where Rumbo is not.
    packages=[NAME, f"{NAME}.core"],
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", ["launch/localization_launch.py", "launch/amcl.launch"]),
        (f"lib/{NAME}", ["scripts/amcl"]),
    ],
)
