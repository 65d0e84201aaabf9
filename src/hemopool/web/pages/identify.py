"""The Identify page."""

from fastapi import APIRouter

router = APIRouter()
