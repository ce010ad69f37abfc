(* A program that asks for a round whenever a wafer has been measured.
   It needs chuck_swap.st. Motion keeps its own interlocks. *)

TYPE
  ChuckTags : STRUCT
    Decision : INT;
    Request : DINT;
    Agreed : INT;
    Response : DINT;
    Status : INT;
    PlcHeartbeat : DINT;
    AgentHeartbeat : DINT;
  END_STRUCT;
END_TYPE

PROGRAM WaferHandler
  VAR_INPUT
    WaferMeasured : BOOL; (* stays TRUE until the chucks have moved *)
    WaferDamaged : BOOL;
    MoveFinished : BOOL; (* stays TRUE until WaferMeasured has dropped *)
  END_VAR
  VAR_OUTPUT
    SwapChucks : BOOL;
    FlushChucks : BOOL;
    CallOperator : BOOL;
  END_VAR
  VAR
    Chuck : ChuckTags; (* publish this over OPC UA *)
    agreement : ChuckSwap;
    wish : INT;
  END_VAR

  IF WaferDamaged THEN
    wish := 3;
  ELSE
    wish := 1;
  END_IF;

  (* A void round leaves Aborted set until the operator has cleared the chucks. *)
  agreement(
    Execute := WaferMeasured,
    Decision := wish,
    Watchdog := T#2s,
    AgreedTag := Chuck.Agreed,
    Response := Chuck.Response,
    Status := Chuck.Status,
    AgentHeartbeat := Chuck.AgentHeartbeat);
  Chuck.Decision := agreement.DecisionTag;
  Chuck.Request := agreement.Request;
  Chuck.PlcHeartbeat := agreement.PlcHeartbeat;

  (* Act on Done whatever else is going on: it can follow an Error. An overruled
     flush is a swap like any other, as the peer has been told to swap. *)
  IF MoveFinished THEN
    SwapChucks := FALSE;
    FlushChucks := FALSE;
  ELSIF agreement.Done THEN
    SwapChucks := agreement.Agreed = 1;
    FlushChucks := agreement.Agreed = 2;
  END_IF;
  CallOperator := agreement.Error OR agreement.Aborted OR agreement.Overruled;
END_PROGRAM
