"""Usage: consume.py junit|sarif. Reads stdin as a CI system would, and prints what it finds."""
import json
import re
import sys
from pathlib import Path
from urllib.parse import unquote

import jsonschema
import junitparser

SCHEMA = Path(__file__).with_name("sarif-2.1.0-rtm.5.json")
URI = re.compile(r"(file://)?([\w/.~-]|%[0-9A-F]{2})+", re.ASCII)
ESCAPE = re.compile(r"\\([\\\[\]])|(\{)\{|(\})\}")


def show_junit(data):
    for suite in junitparser.JUnitXml.fromstring(data):
        print(f"{suite.tests} tests, {suite.failures} failures, {suite.errors} errors")
        for case in suite:
            print(f"{case.classname} {case.name}: ", end="")
            for result in case.result:
                print(f"{type(result).__name__}: {result.message}\n{result.text}")
            if not case.result:
                print("passed")


def text_of(message):
    """What is left of the syntax once the escapes are gone would be a placeholder or a link."""
    assert not re.search(r"[\\\[\]{}]", ESCAPE.sub("", message["text"])), message
    return ESCAPE.sub(lambda match: match[match.lastindex], message["text"])


def place_of(location):
    place = location["physicalLocation"]
    uri = place["artifactLocation"]["uri"]
    assert URI.fullmatch(uri), uri
    line = place.get("region", {}).get("startLine")
    return f"{text_of(location['message'])} at {unquote(uri)!r}:{line}"


def show_sarif(data):
    log = json.loads(data)
    jsonschema.Draft4Validator(json.loads(SCHEMA.read_bytes())).validate(log)
    run, = log["runs"]
    print("whole:", run["invocations"][0]["executionSuccessful"])
    for notification in run["invocations"][0]["toolExecutionNotifications"]:
        print("notification:", text_of(notification["message"]))
    for result in run["results"]:
        assert run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"] == result["ruleId"]
        print(f"{result['level']} {result['ruleId']}: {text_of(result['message'])}")
        print("  location:", place_of(result["locations"][0]))
        for stack in result.get("stacks", []):
            for frame in stack["frames"]:
                print("  frame:", place_of(frame["location"]))


sys.stdout.reconfigure(encoding="utf-8")
{"junit": show_junit, "sarif": show_sarif}[sys.argv[1]](sys.stdin.buffer.read())
