"""Holds the HTTP API to its OpenAPI file."""
import hashlib
import io
import json
import tarfile
import unittest
import urllib.error
import urllib.parse
import urllib.request

import jsonschema

import robot as example
import rumbo
from served import Served

POSE = {"x_m": 2, "y_m": 2, "yaw_rad": 0}
ODD_ID = "a/b <é>?"


def closed(schema, root):
    """With its references and parts joined, and no room for a field that it does not name."""
    if isinstance(schema, list):
        return [closed(each, root) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        _, _, kind, name = schema["$ref"].split("/")
        return closed(root["components"][kind][name], root)
    schema = {key: closed(value, root) for key, value in schema.items()}
    for part in schema.pop("allOf", []):
        schema["properties"] = {**schema.get("properties", {}), **part["properties"]}
        schema["required"] = schema.get("required", []) + part["required"]
    return {"additionalProperties": False, **schema} if "required" in schema else schema


class HttpApi(Served):
    def setUp(self):
        super().setUp()
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self.api = json.load(self.open("GET", "/openapi.json"))
        self.tried = set()
        self.client = self.robot(ODD_ID)
        self.drive(self.client, range(20))
        self.client.flush()

    def open(self, method, path, body=None, headers=None):
        request = urllib.request.Request(f"http://{self.http}/api/v1{path}", body and json.dumps(body).encode(),
                                         {"Content-Type": "application/json", **(headers or {})}, method=method)
        try:
            return self.enterContext(self.opener.open(request, timeout=20))
        except urllib.error.HTTPError as error:
            return self.enterContext(error)

    def call(self, method, template, status=200, body=None, query="", **ids):
        operation = closed(self.api["paths"][template][method.lower()], self.api)
        self.tried.add((template, method.lower()))
        if body and status == 200:
            jsonschema.validate(body, operation["requestBody"]["content"]["application/json"]["schema"])
        path = template.format(**{key: urllib.parse.quote(value, safe="") for key, value in ids.items()})
        response = self.open(method, path + query, body)
        self.assertEqual(response.status, status, template)
        kind = response.headers.get_content_type()
        schema = operation["responses"]["200" if status == 200 else "default"]["content"][kind]["schema"]
        if kind != "application/json":
            return response
        answer = json.load(response)
        jsonschema.validate(answer, schema)
        return answer

    def test_every_operation_answers_as_the_file_says(self):
        (robot,) = self.call("GET", "/robots")["robots"]
        self.assertEqual((robot["robot_id"], robot["status"], robot["map_version"]), (ODD_ID, "TRACKING", 1))
        self.assertEqual(robot["pose"]["x_m"], self.client.latest_estimate.pose.x_m)
        self.assertEqual(self.call("GET", "/robots", query="?map_id=other")["robots"], [])
        self.assertEqual(self.call("GET", "/robots/{robot_id}", robot_id=ODD_ID)["bound_m"], robot["bound_m"])
        self.assertEqual(self.call("GET", "/robots/{robot_id}", 404, robot_id="nobody")["code"], "NOT_FOUND")

        stream = self.call("GET", "/poses")
        self.assertEqual(stream.readline(), b"event: robot\n")
        jsonschema.validate(json.loads(stream.readline().removeprefix(b"data: ")),
                            closed({"$ref": "#/components/schemas/Robot"}, self.api))

        placed = self.call("PUT", "/robots/{robot_id}/pose", body={"pose": POSE, "map_version": 1}, robot_id=ODD_ID)
        self.assertEqual(placed["pose"], POSE)
        refusal = self.call("PUT", "/robots/{robot_id}/pose", 400, {"pose": POSE, "mapid": "x"}, robot_id=ODD_ID)
        self.assertIn("mapid", refusal["message"])
        self.fleet.put_map("up stairs", example.room())
        moved = self.call("PUT", "/robots/{robot_id}/map", body={"map_id": "up stairs"}, robot_id=ODD_ID)
        self.assertEqual((moved["map_id"], moved["pose"], moved["localized"]), ("up stairs", None, False))
        self.assertEqual(self.call("GET", "/events", query="?kind=pose_set")["events"][0]["pose"], POSE)

        self.assertEqual(len(self.call("GET", "/maps")["maps"]), 2)
        version = self.call("GET", "/maps/{map_id}/versions/{version}", map_id="up stairs", version="latest")
        content = self.call("GET", "/maps/{map_id}/versions/{version}/file", map_id="up stairs", version="1").read()
        self.assertEqual(self.open("GET", version["file"]["url"].removeprefix("/api/v1")).read(), content)
        self.assertEqual(version["file"]["sha256"], hashlib.sha256(content).hexdigest())
        self.assertIn("map.yaml", tarfile.open(fileobj=io.BytesIO(content)).getnames())
        self.assertEqual(self.tried, {(path, method) for path, item in self.api["paths"].items() for method in item})

    def test_a_page_from_another_origin_changes_nothing(self):
        path = f"/robots/{urllib.parse.quote(ODD_ID, safe='')}/pose"
        elsewhere = {"Origin": "http://elsewhere.example"}
        asked = self.open("OPTIONS", path, None, {**elsewhere, "Access-Control-Request-Method": "PUT"})
        self.assertIsNone(asked.headers["Access-Control-Allow-Origin"])
        for method, headers in [("PUT", elsewhere), ("POST", {"Content-Type": "text/plain"})]:
            self.assertGreaterEqual(self.open(method, path, {"pose": POSE}, headers).status, 400)
        self.assertEqual(self.fleet.list_events(kinds=[rumbo.EventKind.EVENT_KIND_POSE_SET]), [])


if __name__ == "__main__":
    unittest.main()
