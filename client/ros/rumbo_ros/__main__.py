"""Starts the node for whichever ROS is in the environment."""
import importlib.util
import os


def main() -> None:
    version = os.environ.get("ROS_VERSION") or ("2" if importlib.util.find_spec("rclpy") else "1")
    importlib.import_module(f"rumbo_ros.ros{version}").main()


if __name__ == "__main__":
    main()
