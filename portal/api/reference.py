"""The OpenAPI document, and the same as a page that needs no script."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from ninja import NinjaAPI
from ninja.openapi.schema import REF_TEMPLATE, OpenAPISchema

from portal.api.errors import Errors

Json = dict[str, Any]


class Document(OpenAPISchema):
    def __init__(self, api: NinjaAPI) -> None:
        super().__init__(api, "/")
        refusal = Errors.model_json_schema(ref_template=REF_TEMPLATE)
        self.add_schema_definitions({**refusal.pop("$defs"), "Errors": refusal})
        self["components"]["securitySchemes"] = {"ApiKey": {"type": "http", "scheme": "bearer"}}

    def add_schema_definitions(self, definitions: Json) -> None:
        # Ninja names a schema after its class, and would let the last of that name win.
        for name, schema in definitions.items():
            if self.schemas.setdefault(name, schema) != schema:
                raise ImproperlyConfigured(f"Two schemas are named {name}. See routing.OneOf.")


@dataclass(frozen=True)
class Value:
    name: str
    type: str
    required: bool
    about: str


@dataclass(frozen=True)
class Operation:
    address: str
    summary: str
    about: str
    needs_key: bool
    tables: dict[str, list[Value]]


@dataclass(frozen=True)
class Reference:
    document: Json

    def _resolved(self, schema: Json) -> Json:
        """Without its reference, and without the null of an optional value."""
        if "$ref" in schema:
            return self.document["components"]["schemas"][schema["$ref"].split("/")[-1]] | schema
        others = [one for one in schema.get("anyOf", ()) if one.get("type") != "null"]
        return self._resolved(others[0]) | schema if others else schema

    def _type(self, schema: Json) -> str:
        if "enum" in schema:
            return " | ".join(map(str, schema["enum"]))
        if schema.get("type") == "array":
            return f"list of {self._type(self._resolved(schema.get('items', {})))}"
        return str(schema.get("format") or schema.get("type", "any")).replace("binary", "file")

    def _value(self, name: str, schema: Json, required: bool) -> Value:
        about = schema.get("description", "") if "properties" not in schema else ""
        if schema.get("default") not in (None, "", []):
            about = f"{about} By default {schema['default']}.".strip()
        nullable = {"type": "null"} in schema.get("anyOf", ())
        return Value(
            name, self._type(schema) + ", or null" * (nullable and required), required, about
        )

    def _fields(
        self, schema: Json, path: str = "", within: tuple[str, ...] = ()
    ) -> Iterator[Value]:
        """Nested fields are named by their path, such as `items[].id`."""
        schema = self._resolved(schema)
        if schema.get("type") == "array":
            yield from self._fields(schema.get("items", {}), f"{path}[]", within)
        elif (title := schema.get("title", "")) not in within:
            for name, field in schema.get("properties", {}).items():
                full = f"{path}.{name}" if path else name
                yield self._value(full, self._resolved(field), name in schema.get("required", ()))
                yield from self._fields(field, full, (*within, title))

    def _content(self, message: Json) -> list[Value]:
        return [
            value
            for media in message.get("content", {}).values()
            for value in self._fields(media.get("schema", {}))
        ]

    def _operation(self, address: str, operation: Json) -> Operation:
        tables = defaultdict(list)
        for one in operation["parameters"]:
            schema = self._resolved(one["schema"]) | {"description": one.get("description", "")}
            tables[f"In the {one['in']}"].append(self._value(one["name"], schema, one["required"]))
        body = operation.get("requestBody", {})
        for media_type in body.get("content", ()):
            tables[f"In the body, as {media_type}"] = self._content(body)
        for status, answer in operation["responses"].items():
            if status != "4XX":
                tables[f"Answer {status}"] = self._content(answer)
        about, needs_key = operation.get("description", ""), {} not in operation["security"]
        return Operation(address, operation["summary"], about, needs_key, dict(tables))

    def groups(self) -> dict[str, list[Operation]]:
        found = defaultdict(list)
        for path, methods in self.document["paths"].items():
            for method, one in methods.items():
                found[one["tags"][0]].append(self._operation(f"{method.upper()} {path}", one))
        return dict(found)

    def refusal(self) -> list[Value]:
        return list(self._fields({"$ref": REF_TEMPLATE.format(model="Errors")}))
