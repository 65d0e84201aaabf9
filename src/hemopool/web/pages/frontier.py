"""The Frontier page."""

from fastapi import APIRouter

router = APIRouter()
