"""Holds real requests and answers against the OpenAPI document, in which no field may be missing."""

import json
import re
from functools import cache

import httpx
import jsonschema_rs
from conftest import ROOT

DOCUMENT_PATH = ROOT / "openapi/openapi.json"
DOCUMENT = json.loads(DOCUMENT_PATH.read_text())
SCHEMAS = DOCUMENT["components"]["schemas"]


def resolved(schema):
    return SCHEMAS[schema["$ref"].rsplit("/", 1)[1]] if "$ref" in schema else schema


def closed(schema):
    """The same schema, where an object that lists its fields has no others."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if "allOf" in schema:
        parts = [resolved(part) for part in schema["allOf"]]
        properties = {name: field for part in parts for name, field in part["properties"].items()}
        required = [name for part in parts for name in part.get("required", [])]
        schema = {"type": "object", "properties": properties, "required": required}
    schema = {key: closed(value) for key, value in schema.items()}
    is_record = schema.get("type") == "object" and "properties" in schema
    return schema | {"additionalProperties": False} if is_record else schema


@cache
def validator(schema):
    whole = closed(json.loads(schema)) | {"components": {"schemas": closed(SCHEMAS)}}
    return jsonschema_rs.Draft202012Validator(whole, validate_formats=True)


def check(schema, value):
    # The error of the one choice that was meant is easier to read than that of all of them.
    if isinstance(value, dict) and (choice := resolved(schema).get("discriminator")):
        validator(json.dumps({"$ref": choice["mapping"][value[choice["propertyName"]]]})).validate(value)
    validator(json.dumps(schema)).validate(value)


def route_of(path):
    """The path as the document has it, and its parameters."""
    for route in sorted(DOCUMENT["paths"], key=lambda route: route.count("{")):
        if found := re.fullmatch(re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", route), path):
            return route, found.groupdict()
    return None, {}


def json_of(message):
    """The body of a request or an answer, if it is JSON."""
    sort = message.headers.get("content-type", "").split(";")[0]
    return (sort, json.loads(message.content)) if sort.endswith("json") and message.content else (sort, None)


def check_exchange(answer: httpx.Response):
    """Checks an answer, and the request too if that was accepted. Gives the answer's schema and body."""
    answer.read()
    request, (route, _) = answer.request, route_of(answer.request.url.path)
    if route is None:
        return {}, None
    operation = DOCUMENT["paths"][route][request.method.lower()]
    sort, body = json_of(request) if answer.is_success else (None, None)
    if body is not None:
        check(operation["requestBody"]["content"][sort]["schema"], body)
    sort, body = json_of(answer)
    if body is None:
        return {}, None
    schema = operation["responses"][str(answer.status_code) if answer.is_success else "default"]["content"][sort]
    check(schema["schema"], body)
    return schema["schema"], body


def fields_in(schema, value, owner=None):
    """The schema's name and the field's, for each field of a named schema that the value has."""
    owner, schema = schema.get("$ref", f"/{owner}").rsplit("/", 1)[1], resolved(schema)
    if isinstance(value, list):
        for item in value:
            yield from fields_in(schema.get("items", {}), item)
    elif isinstance(value, dict) and (choice := schema.get("discriminator")):
        yield from fields_in({"$ref": choice["mapping"][value[choice["propertyName"]]]}, value)
    elif isinstance(value, dict):
        for name in value.keys() & schema.get("properties", {}).keys():
            yield owner, name
            yield from fields_in(schema["properties"][name], value[name])
