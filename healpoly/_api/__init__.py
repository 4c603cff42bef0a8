"""The verbs, and with them every public function.

A verb, such as bin or zones, has one function named ``run_...``. It takes a request, and gives an
``Outcome``: a result, and a report of what was read, left out, assumed or in doubt. A public function and a
command each only make the request and show the report, so they cannot drift apart.
"""
