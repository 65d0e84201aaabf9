"""The Survey page."""

from fastapi import APIRouter

router = APIRouter()
